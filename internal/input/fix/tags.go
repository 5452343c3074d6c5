package fix

import "bytes"

const (
	tagBodyLength       = 9
	tagCheckSum         = 10
	tagClOrdID          = 11
	tagExecID           = 17
	tagExecTransType    = 20
	tagLastPx           = 31
	tagLastQty          = 32
	tagMsgSeqNum        = 34
	tagMsgType          = 35
	tagOrderID          = 37
	tagOrderQty         = 38
	tagOrdStatus        = 39
	tagOrdType          = 40
	tagOrigClOrdID      = 41
	tagPossDupFlag      = 43
	tagPrice            = 44
	tagSecurityID       = 48
	tagSenderCompID     = 49
	tagSendingTime      = 52
	tagSide             = 54
	tagSymbol           = 55
	tagTargetCompID     = 56
	tagText             = 58
	tagTimeInForce      = 59
	tagPossResend       = 97
	tagOnBehalfOfCompID = 115
	tagOrigSendingTime  = 122
	tagDeliverToCompID  = 128
	tagExecType         = 150
	tagSecurityType     = 167
	tagMaturityMonth    = 200
	tagPutOrCall        = 201
	tagStrikePrice      = 202
	tagMultiplier       = 231
	tagMultiLegType     = 442
	tagCFICode          = 461
	tagMaturityDate     = 541
	tagNoLegs           = 555
	tagLegSymbol        = 600
	tagLegCFICode       = 608
	tagLegSecType       = 609
	tagLegRatioQty      = 623
	tagLegQty           = 687
	tagLegLastQty       = 1418
)

// commonStock is the SecurityType of shares.
const commonStock = "CS"

// isEquityCode reports whether a CFI code (ISO 10962) is one of shares.
func isEquityCode(cfi []byte) bool { return bytes.HasPrefix(cfi, []byte("E")) }

// isNumberOrCode reports whether a field is one that is read as a number, a time, a code or a firm's name.
func isNumberOrCode(tag int) bool {
	switch tag {
	case tagMsgType, tagSendingTime, tagOrigSendingTime, tagPossDupFlag, tagPossResend,
		tagSenderCompID, tagTargetCompID, tagOnBehalfOfCompID, tagDeliverToCompID,
		tagExecType, tagExecTransType, tagOrdStatus, tagOrdType, tagMultiLegType, tagSecurityType, tagNoLegs, tagLegSecType,
		tagLastPx, tagLastQty, tagOrderQty, tagPrice, tagMultiplier, tagLegRatioQty, tagLegQty, tagLegLastQty:
		return true
	}
	return false
}

// describesTrade reports whether a field of an execution says what traded, on which side or at what price.
func describesTrade(tag int) bool {
	switch tag {
	case tagSide, tagLastPx, tagSecurityID, tagMaturityMonth, tagMaturityDate, tagPutOrCall, tagStrikePrice, tagCFICode:
		return true
	}
	return false
}
