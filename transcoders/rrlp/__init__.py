"""3GPP RRLP assistance data (TS 44.031)."""
