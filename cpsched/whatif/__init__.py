"""What-if runs on possession windows."""
