"""Users, passwords and logins, for the caster and the web server alike."""
