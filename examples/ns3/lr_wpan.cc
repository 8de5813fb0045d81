// IEEE 802.15.4 at 250 kbit/s, with unslotted carrier-sense multiple access (CSMA). Each of the
// library's frames is the payload of one data frame, which is not acknowledged.
#include "link.h"

#include <ns3/abort.h>
#include <ns3/lr-wpan-mac.h>
#include <ns3/lr-wpan-net-device.h>
#include <ns3/lr-wpan-phy.h>
#include <ns3/mobility-model.h>
#include <ns3/node-container.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/simulator.h>
#include <ns3/single-model-spectrum-channel.h>

// The lr-wpan module has this namespace from ns-3.42. Declaring it suits older versions too.
namespace ns3::lrwpan
{
}

using namespace ns3;
using namespace ns3::lrwpan;

namespace
{

// This type was renamed in ns-3.42, but its values were not.
using PhyState = decltype(IEEE_802_15_4_PHY_RX_ON);

constexpr uint16_t panId = 1;
constexpr uint32_t macOverhead = 11; // a header with short addresses, and the checksum
constexpr uint32_t mtu = 127 - macOverhead;
constexpr uint64_t bitsPerSecond = 250000;
// Each frame also costs the time of 6 bytes for the PHY's header, 10 to sense the channel and turn
// the radio round, 20 for the gap after it, and 35 for the mean first back-off.
constexpr uint32_t overheadBytes = macOverhead + 6 + 10 + 20 + 35;
constexpr uint32_t holdUs = 2240; // the longest first back-off: later ones are rare
// CSMA gives up after five back-offs, which take at most 37 ms. The longest frame takes 4.3 ms.
constexpr uint64_t longestDelayUs = 45000;
constexpr double rangeMetres = 100; // about where frames fade, with ns-3's default power and loss

class LrWpanRadio final : public Radio
{
  public:
    LrWpanRadio(const Ptr<LrWpanNetDevice> &device, Mac16Address peer)
        : m_mac(device->GetMac()), m_peer(peer)
    {
        device->SetReceiveCallback(MakeCallback(&LrWpanRadio::Receive, this));
        m_mac->SetMcpsDataConfirmCallback(MakeCallback(&LrWpanRadio::EndSend, this));
        NS_ABORT_UNLESS(device->GetPhy()->TraceConnectWithoutContext(
            "TrxState", MakeCallback(&LrWpanRadio::CountState, this)));
    }

    // Takes one frame at a time, so that none grows old in the MAC's queue.
    mobcache_status Send(const uint8_t *frame, size_t size) override
    {
        if (m_sending)
            return MOBCACHE_BUSY;
        m_sending = true;
        Wake();
        McpsDataRequestParams request;
        request.m_srcAddrMode = SHORT_ADDR;
        request.m_dstAddrMode = SHORT_ADDR;
        request.m_dstPanId = panId;
        request.m_dstAddr = m_peer;
        request.m_txOptions = TX_OPTION_NONE;
        m_mac->McpsDataRequest(request, Create<Packet>(frame, static_cast<uint32_t>(size)));
        return MOBCACHE_OK;
    }

    void Listen(bool on) override
    {
        m_listening = on;
        if (on)
            Wake();
        else
            SleepSoon();
    }

    double FinishOnSeconds() override
    {
        Listen(true);
        CountState(Simulator::Now(), m_state, m_state);
        return m_onTime.GetSeconds();
    }

  private:
    void Wake()
    {
        if (!m_mac->GetRxOnWhenIdle())
            m_mac->SetRxOnWhenIdle(true);
    }

    // The MAC and the PHY call back in the middle of their work, so the sleep has its own event.
    void SleepSoon()
    {
        if (!m_listening)
            Simulator::ScheduleNow(&LrWpanRadio::TryToSleep, this);
    }

    // Waits for an idle PHY: ns-3 aborts if one is switched off while it receives a damaged frame.
    void TryToSleep()
    {
        if (!m_listening && !m_sending && m_state == IEEE_802_15_4_PHY_RX_ON)
            m_mac->SetRxOnWhenIdle(false);
    }

    // NOLINTBEGIN(performance-unnecessary-value-param): ns-3 fixes these signatures.
    void CountState(Time now, PhyState, PhyState next)
    {
        if (m_state != IEEE_802_15_4_PHY_TRX_OFF)
            m_onTime += now - m_stateSince;
        m_state = next;
        m_stateSince = now;
        if (next == IEEE_802_15_4_PHY_RX_ON)
            SleepSoon();
    }

    void EndSend(McpsDataConfirmParams)
    {
        m_sending = false;
        SleepSoon();
    }

    bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address &)
    {
        Frame frame(packet->GetSize());
        packet->CopyData(frame.data(), packet->GetSize());
        Simulator::ScheduleNow(&LrWpanRadio::Deliver, this, frame);
        return true;
    }
    // NOLINTEND(performance-unnecessary-value-param)

    void Deliver(const Frame &frame)
    {
        onFrame(frame);
    }

    Ptr<LrWpanMac> m_mac;
    Mac16Address m_peer;
    bool m_listening = true, m_sending = false;
    PhyState m_state = IEEE_802_15_4_PHY_TRX_OFF;
    Time m_stateSince, m_onTime;
};

std::vector<std::unique_ptr<Radio>> Install(const NodeContainer &nodes)
{
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->AddPropagationLossModel(CreateObject<LogDistancePropagationLossModel>());
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    const Mac16Address server = Mac16Address::Allocate(), everyone("ff:ff");
    std::vector<std::unique_ptr<Radio>> radios;
    for (uint32_t i = 0; i < nodes.GetN(); i++) {
        auto device = CreateObject<LrWpanNetDevice>();
        device->SetChannel(channel);
        nodes.Get(i)->AddDevice(device);
        device->GetPhy()->SetMobility(nodes.Get(i)->GetObject<MobilityModel>());
        device->GetMac()->SetPanId(panId);
        device->GetMac()->SetShortAddress(i == 0 ? server : Mac16Address::Allocate());
        radios.push_back(std::make_unique<LrWpanRadio>(device, i == 0 ? everyone : server));
    }
    return radios;
}

} // namespace

const Link lrWpanLink = {mtu,         bitsPerSecond, overheadBytes, holdUs, longestDelayUs,
                         rangeMetres, Install};
