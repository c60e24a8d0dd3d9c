"""The paper's two data analyses: voice recordings of Parkinson's disease, and gene expression."""
