"""What public functions share in their arguments: any form of study, and the run options."""
