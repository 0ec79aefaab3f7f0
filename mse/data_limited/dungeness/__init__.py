"""The methods of Aulthouse et al. (2023), whose equations and appendices the modules cite."""
