def pytest_collection_modifyitems(items):
    """Start with the slow workflow tests, so that parallel workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
