"""From jobs to Steps, and from Steps and the hosts' facts to a Plan."""
