"""The public API, which `kyx_driver` exports: sessions, projects and their results."""
