"""Small compiled data structures that the engines share."""
