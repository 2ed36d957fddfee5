//! The sizes that small objects are rounded up to. A block holds cells of one class.

pub const SIZE_CLASSES: usize = 38;

/// Anything larger gets blocks of its own.
pub const MAX_SMALL_SIZE: usize = CELL_SIZES[SIZE_CLASSES - 1] as usize;

/// The class of an object of `bytes`, header included, which must be at most [`MAX_SMALL_SIZE`].
#[inline(always)]
pub const fn size_class(bytes: usize) -> usize {
    if bytes <= MAX_EXACT_SIZE {
        bytes.div_ceil(8).saturating_sub(2)
    } else {
        CLASS_BY_WORDS[bytes.div_ceil(8)] as usize
    }
}

/// What allocating in this class adds to the cursor.
#[inline(always)]
pub const fn cell_size(class: usize) -> usize {
    if 16 + 8 * class <= MAX_EXACT_SIZE { 16 + 8 * class } else { CELL_SIZES[class] as usize }
}

/// Up to here arithmetic gives what the tables do.
const MAX_EXACT_SIZE: usize = 128;

/// Every word up to 128 bytes, then steps of at most a quarter, and last the sizes that divide a block evenly.
const CELL_SIZES: [u16; SIZE_CLASSES] = [
    16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 160, 192, 224, 280, 336, 416, 512, 544, 680, 856,
    1056, 1304, 1632, 2048, 2336, 2728, 3272, 4096, 4680, 6552, 8192, 10920, 16384,
];

static CLASS_BY_WORDS: [u8; MAX_SMALL_SIZE / 8 + 1] = {
    let mut table = [0; MAX_SMALL_SIZE / 8 + 1];
    let (mut words, mut class) = (0, 0);
    while words < table.len() {
        if words * 8 > cell_size(class) {
            class += 1;
        }
        table[words] = class as u8;
        words += 1;
    }
    table
};
