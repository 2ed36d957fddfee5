//! Wipes a frame before it is entered.
//!
//! Padding, and slots that only rare paths spill to, would otherwise show the collector what earlier frames left there.
//! Under a deep recursion that allocates, those words keep much of the nursery alive. Cranelift saves registers in the
//! frame before any instruction of ours could run, so these few come ahead of its prologue.

use crate::ir::{Graph, Op};

/// A larger frame is wiped only this far.
const MAX_BYTES: i32 = 256;

/// `xorps xmm15, xmm15`
const MAKE_ZERO: [u8; 4] = [0x45, 0x0F, 0x57, 0xFF];
/// `movups [rsp + offset], xmm15`, before its four bytes of offset.
const STORE_ZERO: [u8; 5] = [0x44, 0x0F, 0x11, 0xBC, 0x24];

pub fn is_worthwhile(graph: &Graph) -> bool {
    graph.calls_routines() && graph.blocks.iter().flat_map(|block| &block.nodes).any(|&val| graph[val].op == Op::Alloc)
}

/// Machine code that zeroes the `bytes` below where the frame pointer is about to be pushed, and falls through.
pub fn code(bytes: u32) -> Vec<u8> {
    let ends = (16..=MAX_BYTES).step_by(16).take_while(|&end| end as u32 <= bytes);
    let stores = ends.flat_map(|end| STORE_ZERO.into_iter().chain((-8 - end).to_le_bytes()));
    MAKE_ZERO.into_iter().chain(stores).collect()
}
