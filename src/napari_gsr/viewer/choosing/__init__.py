"""Choosing the task, and the layers or measurements that it works on."""
