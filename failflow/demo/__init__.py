"""A simulated fleet of train doors whose truth is known."""

from failflow.demo.doors import AS_OF
from failflow.demo.project import DemoTruth, write_demo

__all__ = ["AS_OF", "DemoTruth", "write_demo"]
