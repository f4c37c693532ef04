"""The floating-point type that training multiplies matrices in."""

import torch


def fastest_type() -> torch.dtype:
    """bfloat16 where the processor multiplies it natively, and otherwise float32."""
    native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return torch.bfloat16 if native else torch.float32


def autocast() -> torch.autocast:
    """A context in which PyTorch multiplies matrices in the `fastest_type`."""
    return torch.autocast("cpu", torch.bfloat16, enabled=fastest_type() == torch.bfloat16)
