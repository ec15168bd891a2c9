"""What microscopes write: Nikon ND2, Zeiss CZI and Leica LIF, through the libraries of an extra."""
