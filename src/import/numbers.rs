//! Numbers as programs and spreadsheets write them.

/// What a number shows of how its file marks decimals.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decimals {
    Unmarked,
    Point,
    Comma,
    /// As in 1,250, where the comma may also part thousands.
    Doubtful,
}

/// It may be NaN or infinite. Any comma is taken for a decimal mark.
pub(super) fn number(text: &str) -> Option<(f64, Decimals)> {
    let decimals = match text.split_once(',') {
        None if text.contains('.') => Decimals::Point,
        None => Decimals::Unmarked,
        Some((whole, rest)) => {
            let whole = whole.trim_start_matches(['+', '-', '−']);
            let is_group = rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit());
            if is_group && (1..=3).contains(&whole.len()) && !whole.starts_with('0') {
                Decimals::Doubtful
            } else {
                Decimals::Comma
            }
        }
    };
    text.parse().ok().or_else(|| plain(text).parse().ok()).map(|value| (value, decimals))
}

/// With a decimal point, and without Fortran's ways: D or Q for E, and no letter before an exponent of three digits.
fn plain(text: &str) -> String {
    let letter = |c| match c {
        ',' => '.',
        'd' | 'D' | 'q' | 'Q' => 'e',
        '−' => '-',
        other => other,
    };
    let mut text: String = text.chars().map(letter).collect();
    if let [.., b'0'..=b'9', b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'e');
    }
    text
}
