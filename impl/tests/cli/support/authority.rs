//! Certificates, sound and otherwise.

use super::Cluster;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

fn able_to_sign(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

impl Authority {
    pub fn named(name: &str) -> Self {
        Self::until(name, 2200)
    }

    /// One that ends as `year` begins.
    pub fn until(name: &str, year: i32) -> Self {
        let mut params = able_to_sign(name);
        params.not_after = rcgen::date_time_ymd(year, 1, 1);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn intermediate_until(&self, year: i32) -> Self {
        let mut params = able_to_sign("intermediate");
        params.not_after = rcgen::date_time_ymd(year, 1, 1);
        Self(CertifiedIssuer::signed_by(params, KeyPair::generate().unwrap(), &self.0).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    /// Writes `{stem}.pem` and `{stem}.key` for `host`, and returns the certificate.
    pub fn issue(
        &self,
        cluster: &Cluster,
        stem: &str,
        host: &str,
        change: impl FnOnce(&mut CertificateParams),
    ) -> rcgen::Certificate {
        let key = KeyPair::generate().unwrap();
        let mut params = CertificateParams::new([host.to_owned()]).unwrap();
        change(&mut params);
        let certificate = params.signed_by(&key, &self.0).unwrap();
        cluster.write(&format!("{stem}.pem"), &certificate.pem());
        cluster.write(&format!("{stem}.key"), &key.serialize_pem());
        certificate
    }
}

pub fn ending_in(year: i32) -> impl FnOnce(&mut CertificateParams) {
    move |params| params.not_after = rcgen::date_time_ymd(year, 1, 1)
}

/// The section `[{port}_tls]`, with the files `ca.pem`, `{port}.pem` and `{port}.key`.
pub fn tls_section(port: &str) -> String {
    format!(
        "[{port}_tls]\nauthority = \"ca.pem\"\ncertificate = \"{port}.pem\"\nkey = \"{port}.key\"\n"
    )
}
