//go:build !purego

#include "go_asm.h"
#include "textflag.h"

TEXT ·prefetchCounters(SB), NOSPLIT, $0-48
	MOVQ counters_base+0(FP), DI
	MOVQ indexes_base+24(FP), SI
	MOVQ indexes_len+32(FP), CX
	XORL DX, DX
	JMP  test

next:
	MOVL       (SI)(DX*4), AX
	SHLQ       $6, AX
	PREFETCHT0 (DI)(AX*1)
	INCQ       DX

test:
	CMPQ DX, CX
	JLT  next
	RET

TEXT ·prefetchLine(SB), NOSPLIT, $0-8
	MOVQ       p+0(FP), AX
	PREFETCHT0 (AX)
	RET

TEXT ·prefetchBucket(SB), NOSPLIT, $0-8
	MOVQ       p+0(FP), AX
	PREFETCHT0 (AX)
	PREFETCHT0 64(AX)
	PREFETCHT0 128(AX)
	PREFETCHT0 192(AX)
	RET

// Every counter is stored in the list, which grows only past a slow one, so there is no branch to mispredict.
TEXT ·prefetchTails(SB), NOSPLIT, $0-72
	MOVQ counters_base+0(FP), DI
	MOVQ counters_len+8(FP), R12
	MOVQ words_base+24(FP), R8
	MOVQ b+48(FP), SI
	MOVQ n+56(FP), CX
	XORL DX, DX
	XORL BX, BX
	JMP  test

next:
	MOVL       Batch_Counters(SI)(DX*4), AX
	CMPQ       AX, R12
	JCC        done
	MOVL       AX, Batch_slow(SI)(BX*4)
	SHLQ       $6, AX
	MOVL       Counter_tail(DI)(AX*1), R9
	PREFETCHT0 (R8)(R9*8)
	MOVWLZX    Batch_entries(SI)(DX*8), R11
	MOVQ       Counter_mark(DI)(AX*1), R10
	SUBQ       Counter_total(DI)(AX*1), R10
	SUBQ       R11, R10
	ANDL       $(const_bucketWords-1), R9
	DECQ       R9
	ORQ        R9, R10
	SHRQ       $63, R10
	ADDQ       R10, BX
	INCQ       DX

test:
	CMPQ DX, CX
	JLT  next

done:
	MOVQ BX, ret+64(FP)
	RET
