"""The tag data of stock assessment programs: MULTIFAN-CL and Stock Synthesis."""
