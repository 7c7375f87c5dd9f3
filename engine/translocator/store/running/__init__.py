"""Running a job into a store or into memory, and estimating what that will take."""
