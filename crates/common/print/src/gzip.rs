//! How large a file is after gzip.

/// Those of a header without a name, and of the trailer.
const FRAME_BYTES: usize = 18;
/// What `gzip` and most web servers use.
const LEVEL: u8 = 6;

/// At the lowest level, which is several times as fast.
pub fn quickly_gzipped_size(bytes: &[u8]) -> usize {
    FRAME_BYTES + miniz_oxide::deflate::compress_to_vec(bytes, 1).len()
}

pub fn gzipped_size(bytes: &[u8]) -> usize {
    FRAME_BYTES + miniz_oxide::deflate::compress_to_vec(bytes, LEVEL).len()
}
