"""Work that is built on many auctions: audits, sweeps, figures and reports."""
