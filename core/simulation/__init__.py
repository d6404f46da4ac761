"""What needs the errors at many sites together: realisations, totals over zones and sampling plans."""
