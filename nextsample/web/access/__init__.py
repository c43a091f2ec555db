"""Who may do what: users, their secrets and logins, and the guard before each route."""
