"""What a part costs over its machine's life, bought new or reconditioned (docs/methods/component-recovery.md)."""

from failflow.models.recovery._index import Component, Recovery, improvement_gains, recovery_index

__all__ = ["Component", "Recovery", "improvement_gains", "recovery_index"]
