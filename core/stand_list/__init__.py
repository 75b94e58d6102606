"""A stand list that adds up: every stand by species and size, in step with the estate's figures."""
