//! The three fields of a certificate that tell when it ends and who signed it. rustls gives no dates.
//!
//! They are only reported. Whether a certificate is accepted is always rustls's decision.

use std::time::SystemTime;

const VERSION: u8 = 0xA0;
const UTC_TIME: u8 = 0x17;
const GENERALIZED_TIME: u8 = 0x18;

pub struct Facts<'a> {
    pub issuer: &'a [u8],
    pub subject: &'a [u8],
    pub not_after: SystemTime,
}

impl<'a> Facts<'a> {
    /// Follows RFC 5280, section 4.1.
    pub fn read(der: &'a [u8]) -> Option<Self> {
        let certificate = Elements(der).next()?.1;
        let signed = Elements(certificate).next()?.1;
        // The serial number and the signature's algorithm come first.
        let mut fields = Elements(signed)
            .skip_while(|(tag, _)| *tag == VERSION)
            .skip(2);
        let (issuer, validity, subject) = (fields.next()?.1, fields.next()?.1, fields.next()?.1);
        Some(Self {
            issuer,
            subject,
            not_after: time(Elements(validity).nth(1)?)?,
        })
    }
}

/// The tags and contents of consecutive DER elements.
struct Elements<'a>(&'a [u8]);

impl<'a> Iterator for Elements<'a> {
    type Item = (u8, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let (&[tag, first], rest) = self.0.split_first_chunk()?;
        let (length, rest) = match first {
            0..=0x7F => (first.into(), rest),
            0x81..=0x83 => {
                let (digits, rest) = rest.split_at_checked(usize::from(first - 0x80))?;
                (
                    digits
                        .iter()
                        .fold(0, |n, &digit| n << 8 | usize::from(digit)),
                    rest,
                )
            }
            _ => return None,
        };
        let (contents, rest) = rest.split_at_checked(length)?;
        self.0 = rest;
        Some((tag, contents))
    }
}

fn time((tag, text): (u8, &[u8])) -> Option<SystemTime> {
    let text = str::from_utf8(text).ok().filter(|text| text.is_ascii())?;
    let t = match (tag, text.len()) {
        (UTC_TIME, 13) if text < "50" => format!("20{text}"),
        (UTC_TIME, 13) => format!("19{text}"),
        (GENERALIZED_TIME, 15) => text.to_owned(),
        _ => return None,
    };
    let (date, clock) = (
        [&t[..4], &t[4..6], &t[6..8]],
        [&t[8..10], &t[10..12], &t[12..]],
    );
    humantime::parse_rfc3339(&format!("{}T{}", date.join("-"), clock.join(":"))).ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rcgen::{CertificateParams, KeyPair, date_time_ymd};

    fn ending_in(year: i32) -> Vec<u8> {
        let mut params = CertificateParams::default();
        params.not_after = date_time_ymd(year, 11, 30) + std::time::Duration::from_secs(45_296);
        let certificate = params.self_signed(&KeyPair::generate().unwrap());
        certificate.unwrap().der().to_vec()
    }

    #[test]
    fn both_forms_of_a_date_are_read() {
        for year in [1999, 2000, 2049, 2050, 9999] {
            let der = ending_in(year);
            let facts = Facts::read(&der).unwrap();
            let end = humantime::format_rfc3339(facts.not_after).to_string();
            assert_eq!(end, format!("{year}-11-30T12:34:56Z"));
            assert!(facts.issuer == facts.subject && !facts.issuer.is_empty());
        }
    }

    #[test]
    fn a_damaged_certificate_causes_no_panic() {
        let der = ending_in(2030);
        for at in 0..der.len() {
            assert!(Facts::read(&der[..at]).is_none());
            for byte in [0, 0x7F, 0x80, 0x83, 0xC3, 0xFF] {
                Facts::read(&[&der[..at], &[byte], &der[at + 1..]].concat());
            }
        }
    }
}
