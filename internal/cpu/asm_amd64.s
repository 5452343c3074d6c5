//go:build !purego

#include "textflag.h"

TEXT ·Relax(SB), NOSPLIT, $0-0
	PAUSE
	RET

// A locked instruction on the stack is a full fence, and cheaper than MFENCE.
TEXT ·Fence(SB), NOSPLIT, $8-0
	LOCK
	ORL $0, (SP)
	RET

TEXT ·Prefetch(SB), NOSPLIT, $0-8
	MOVQ p+0(FP), AX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08 // PREFETCHW (AX)
	RET
