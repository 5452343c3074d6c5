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

TEXT ·PrefetchRun(SB), NOSPLIT, $0-24
	MOVQ b_base+0(FP), AX
	MOVQ b_len+8(FP), CX
	ADDQ AX, CX
	JMP  test

next:
	PREFETCHT0 (AX)
	ADDQ        $64, AX

test:
	CMPQ AX, CX
	JCS  next
	RET
