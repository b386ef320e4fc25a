//! The tables that the remultiplexer writes, their layers and how often they repeat.

use super::Network;
use super::plan::{Plan, fragility, table_layers};
use super::source::Source;
use crate::Result;
use crate::psi::{self, NIT_PID, PAT_PID, SDT_PID, Section, descriptor};
use exciter_config::isdb_t::RemuxError;
use exciter_golden::isdb_t::{Modulation, Profile};
use exciter_golden::packet::{NULL_PID, Packet};

/// service_type for television, and for the data service that one-seg counts as (NBR 15603-2).
const TELEVISION: u8 = 0x01;
const ONE_SEG: u8 = 0xC0;
/// system_management_id: broadcasting, ISDB terrestrial television.
const ISDB_TELEVISION: [u8; 2] = [0x03, 0x01];

pub(super) struct Table {
    pub pid: u16,
    pub packets: Vec<Packet>,
    /// A second layer gets the same packets, as duplicates (NBR 15608-1, 6.2.2).
    pub layers: Vec<usize>,
    pub period_seconds: f64,
}

/// The PAT, the PMTs, the NIT and the SDT; nothing if no input has services.
pub(super) fn tables(
    profile: &Profile,
    plan: &mut Plan,
    sources: &[Source],
    network: &Network,
) -> Result<Vec<Table>> {
    if plan.services.is_empty() {
        return Ok(Vec::new());
    }
    let common = table_layers(profile);
    let mut sections = vec![(
        PAT_PID,
        psi::pat(network.id, plan.services.iter().map(|service| (service.id, service.pmt_pid))),
        common.clone(),
        0.1,
    )];
    for n in 0..plan.services.len() {
        let (input, program) = (plan.services[n].input, plan.services[n].program);
        let pmt = &sources[input].tables.pmts[&program].1;
        let used: Vec<usize> = pmt
            .pids()
            .filter_map(|pid| plan.route(profile, sources, input, pid))
            .map(|route| route.layer)
            .collect();
        let service = &plan.services[n];
        // The most robust layer of its streams suits every row of Tables 9 and 10.
        let robust = used
            .into_iter()
            .min_by_key(|&layer| fragility(profile, layer))
            .unwrap_or(service.layer);
        let (layer, period) =
            if service.one_seg_pcr_pid.is_some() { (0, 0.2) } else { (robust, 0.1) };
        let pcr_pid = service
            .one_seg_pcr_pid
            .filter(|_| pmt.pcr_pid != NULL_PID)
            .unwrap_or(plan.renumbered(input, pmt.pcr_pid));
        sections.push((
            service.pmt_pid,
            pmt.section(service.id, pcr_pid, |pid| plan.renumbered(input, pid)),
            vec![layer],
            period,
        ));
    }
    let entries: Vec<(u16, Vec<u8>)> = plan
        .services
        .iter()
        .map(|service| {
            let own = sources[service.input].tables.sdt.get(&service.program).cloned();
            (
                service.id,
                own.unwrap_or_else(|| psi::default_sdt_entry(&format!("Service {}", service.id))),
            )
        })
        .collect();
    sections.push((NIT_PID, nit(profile, plan, network), common.clone(), 1.0));
    sections.push((
        SDT_PID,
        psi::sdt(network.id, entries.iter().map(|(id, entry)| (*id, &entry[..]))),
        common,
        1.0,
    ));

    let table = |(pid, section, layers, period_seconds): (u16, Section, _, _)| match section.fits()
        && plan.services.len() <= 64
    {
        true => Ok(Table { pid, packets: section.packets(pid), layers, period_seconds }),
        false => Err(RemuxError::TooManyServices { services: plan.services.len() }.into()),
    };
    sections.into_iter().map(table).collect()
}

fn nit(profile: &Profile, plan: &Plan, network: &Network) -> Section {
    let in_layer = |layer: usize| {
        plan.services
            .iter()
            .filter(move |service| service.layer == layer)
            .flat_map(|service| service.id.to_be_bytes())
    };
    let listed = plan.services.iter().flat_map(|service| {
        let [high, low] = service.id.to_be_bytes();
        [high, low, if service.one_seg_pcr_pid.is_some() { ONE_SEG } else { TELEVISION }]
    });
    let timing = network.area_code << 4 | (profile.guard() as u16) << 2 | profile.mode() as u16;
    let mut of_stream = descriptor(psi::SERVICE_LIST, &listed.collect::<Vec<u8>>());
    of_stream.extend(descriptor(
        psi::TERRESTRIAL_DELIVERY,
        &[timing.to_be_bytes(), network.frequency_code().to_be_bytes()].concat(),
    ));
    if profile.partial() && in_layer(0).next().is_some() {
        of_stream.extend(descriptor(psi::PARTIAL_RECEPTION, &in_layer(0).collect::<Vec<u8>>()));
    }

    // Transmission types a, b and c run from the least robust layer down, and one-seg is always c.
    let mut layers: Vec<usize> =
        (0..profile.layers().len()).filter(|&layer| in_layer(layer).next().is_some()).collect();
    layers.sort_by_key(|&layer| {
        (profile.partial() && layer == 0, std::cmp::Reverse(fragility(profile, layer)))
    });
    let mut information = [
        &[network.remote_key as u8, (network.name.len() << 2 | layers.len()) as u8][..],
        &network.name,
    ]
    .concat();
    for (rank, &layer) in layers.iter().enumerate() {
        let kind = if profile.partial() && layer == 0 { 2 } else { rank as u8 };
        let modulation = match profile.layers()[layer].modulation {
            Modulation::Qam64 => 0,
            Modulation::Qam16 => 1,
            Modulation::Qpsk | Modulation::Dqpsk => 2,
        };
        information.extend(
            [kind << 6 | modulation << 4 | 0xF, in_layer(layer).count() as u8 / 2]
                .into_iter()
                .chain(in_layer(layer)),
        );
    }
    of_stream.extend(descriptor(psi::TS_INFORMATION, &information));
    psi::nit(
        network.id,
        &[
            descriptor(psi::NETWORK_NAME, &network.name),
            descriptor(psi::SYSTEM_MANAGEMENT, &ISDB_TELEVISION),
        ]
        .concat(),
        &of_stream,
    )
}
