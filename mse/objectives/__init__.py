"""Whether a study's procedures meet its objectives, and how sure that is."""
