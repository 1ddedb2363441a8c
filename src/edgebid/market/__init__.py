"""What is sold, what is bid and what is paid: the words that both sides share."""
