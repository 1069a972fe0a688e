"""The briefing: what a cube says to a council, section by section."""
