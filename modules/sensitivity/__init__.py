"""What a chosen policy is worth nearby, and if the study's parameters are not what it says."""
