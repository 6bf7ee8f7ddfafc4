"""One package for each domain, with its methods, its checker, and its tables and figures."""
