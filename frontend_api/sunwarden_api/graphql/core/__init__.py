"""What all domains share: field decorators, ids, paging, batch loading and limits."""
