"""What a plan would do, worked out from the nominal models before anything moves."""
