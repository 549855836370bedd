"""Figures: a module for each subject, on one `canvas`. Import them late: matplotlib is slow."""
