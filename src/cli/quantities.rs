//! Sizes and times as people type them.

use std::time::Duration;

/// Bytes, or `K`, `M`, `G` or `T`, each 1024 of the one before.
pub(super) fn parse_size(text: &str) -> Result<usize, String> {
    let bytes = split(text).and_then(|(number, unit)| {
        let power = match unit.as_str() {
            "" | "b" => 0,
            "k" | "kb" | "kib" => 1,
            "m" | "mb" | "mib" => 2,
            "g" | "gb" | "gib" => 3,
            "t" | "tb" | "tib" => 4,
            _ => return None,
        };
        Some((number * 1024f64.powi(power)) as usize)
    });
    bytes.filter(|&bytes| bytes > 0).ok_or_else(|| "expected a size above zero, such as 512K, 64M or 2G".to_owned())
}

/// Seconds, or `ms`, `s`, `m` or `h`.
pub(super) fn parse_duration(text: &str) -> Result<Duration, String> {
    let time = split(text).and_then(|(number, unit)| {
        let seconds = match unit.as_str() {
            "ms" => number / 1000.0,
            "" | "s" | "sec" => number,
            "m" | "min" => number * 60.0,
            "h" => number * 3600.0,
            _ => return None,
        };
        Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    });
    time.filter(|time| !time.is_zero()).ok_or_else(|| "expected a time above zero, such as 500ms, 2s or 1m".to_owned())
}

/// An unsigned decimal number, and the unit after it in lower case.
fn split(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    Some((number.parse().ok()?, unit.trim_start().to_lowercase()))
}

#[test]
fn quantities_take_the_usual_units_and_nothing_else() {
    assert_eq!(["64M", "64 MiB", "1.5k", "100"].map(parse_size), [64 << 20, 64 << 20, 1536, 100].map(Ok));
    assert_eq!(
        ["2s", "2", "0.5m", "250ms"].map(parse_duration),
        [2000, 2000, 30_000, 250].map(Duration::from_millis).map(Ok)
    );
    for wrong in ["", "0", "-1", "M", "1x", "1.2.3", "NaN", "1,5"] {
        assert!(parse_size(wrong).is_err() && parse_duration(wrong).is_err(), "{wrong}");
    }
}
