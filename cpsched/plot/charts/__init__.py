"""What each chart shows, as plain lines and boxes. The figures and the report both draw these."""
