"""The ways to answer a reliability question."""
