"""`BoundedSearchCV`, the front end in scikit-learn's terms."""
