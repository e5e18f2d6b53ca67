//! Making sure that the node where an update is born applies what the others will.

use crate::api::error::Error;
use serde::{Serialize, de::DeserializeOwned};

/// `value` as another node would decode it, and the size of its encoding.
pub(super) fn as_decoded<T: Serialize + DeserializeOwned>(
    value: &T,
    limit: usize,
) -> Result<(T, usize), Error> {
    let unencodable = |error: postcard::Error| Error::Unencodable(error.to_string());
    let sizer = postcard::ser_flavors::Size::default();
    let bytes = postcard::serialize_with_flavor(value, sizer).map_err(unencodable)?;
    if bytes > limit {
        return Err(Error::TooLarge { bytes, limit });
    }
    let encoded = postcard::to_extend(value, Vec::with_capacity(bytes)).map_err(unencodable)?;
    let problem = match postcard::take_from_bytes(&encoded) {
        Ok((decoded, [])) => return Ok((decoded, bytes)),
        Ok(_) => "bytes are left over".to_owned(),
        Err(error) => error.to_string(),
    };
    Err(Error::Unencodable(format!(
        "what it encodes to does not decode ({problem}); the format is not self-describing, so \
         serde's untagged, flatten and skip_serializing_if cannot be used"
    )))
}
