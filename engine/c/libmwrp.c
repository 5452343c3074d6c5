/* libmwrp.so is the header, compiled once with its public calls exported. It is for
 * languages that can call C but cannot include it. libmwrp.map lists those calls.
 *
 * SPDX-License-Identifier: Apache-2.0
 */
#define MWRP__LIBRARY
#include "mwrp.h"
