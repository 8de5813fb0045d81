// 802.11a in ad hoc mode, with frames carried in UDP datagrams.
#include "link.h"

#include <ns3/abort.h>
#include <ns3/basic-energy-source-helper.h>
#include <ns3/config.h>
#include <ns3/device-energy-model.h>
#include <ns3/double.h>
#include <ns3/inet-socket-address.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/neighbor-cache-helper.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/phy-entity.h>
#include <ns3/simulator.h>
#include <ns3/socket.h>
#include <ns3/txop.h>
#include <ns3/udp-socket-factory.h>
#include <ns3/wifi-mac-helper.h>
#include <ns3/wifi-mac-queue.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy-state-helper.h>
#include <ns3/wifi-phy.h>
#include <ns3/wifi-radio-energy-model-helper.h>
#include <ns3/yans-wifi-helper.h>

// The energy module has this namespace from ns-3.42. Declaring it suits older versions too.
namespace ns3::energy
{
}

using namespace ns3;
using namespace ns3::energy;

namespace
{

constexpr uint16_t port = 4700;
constexpr uint32_t mtu = 1200;
constexpr uint64_t bitsPerSecond = 6000000;
// The headers take 64 bytes. The preamble, the gap and the longest first back-off take 190 us.
constexpr uint32_t overheadBytes = 64 + 143;
constexpr uint32_t holdUs = 0; // an ad hoc network holds no frame for a beacon
constexpr double rangeMetres = 200;
constexpr uint64_t queueLimitUs = 20000; // the MAC drops what has waited longer
constexpr uint64_t longestDelayUs = queueLimitUs + 5000;
constexpr uint64_t sleepRetryUs = 100;
constexpr double batteryJoules = 1e7; // enough for 100 days with the radio on

// Newer versions of ns-3 lack the first of these two calls. The compiler then takes the second.
template <class Phy>
auto IsDetectingPreamble(const Phy &phy) -> decltype(phy.NoEndPreambleDetectionEvents())
{
    return !phy.NoEndPreambleDetectionEvents();
}

template <class Phy, class... Fallback> bool IsDetectingPreamble(const Phy &phy, Fallback...)
{
    return phy.GetTimeToPreambleDetectionEnd().has_value();
}

class WifiRadio final : public Radio
{
  public:
    WifiRadio(const Ptr<WifiNetDevice> &device, Ipv4Address peer)
        : m_phy(device->GetPhy()), m_queue(device->GetMac()->GetTxop()->GetWifiMacQueue()),
          m_socket(Socket::CreateSocket(device->GetNode(), UdpSocketFactory::GetTypeId())),
          m_peer(peer, port)
    {
        m_socket->SetAllowBroadcast(true);
        m_socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
        m_socket->SetRecvCallback(MakeCallback(&WifiRadio::Drain, this));
        NS_ABORT_UNLESS(m_phy->GetState()->TraceConnectWithoutContext(
            "State", MakeCallback(&WifiRadio::CountState, this)));

        BasicEnergySourceHelper battery;
        battery.Set("BasicEnergySourceInitialEnergyJ", DoubleValue(batteryJoules));
        Ptr<EnergySource> source = battery.Install(device->GetNode()).Get(0);
        m_energy = WifiRadioEnergyModelHelper().Install(device, source).Get(0);
    }

    mobcache_status Send(const uint8_t *frame, size_t size) override
    {
        Wake();
        m_sendingUntil = Simulator::Now() + MicroSeconds(longestDelayUs);
        int sent = m_socket->SendTo(frame, static_cast<uint32_t>(size), 0, m_peer);
        if (!m_listening)
            SleepAfter(Seconds(0));
        return sent < 0 ? MOBCACHE_IO : MOBCACHE_OK;
    }

    void Listen(bool on) override
    {
        m_listening = on;
        if (on)
            Wake();
        else
            SleepAfter(Seconds(0));
    }

    double FinishOnSeconds() override
    {
        Listen(true); // the trace reports a sleep only when it ends
        return (Simulator::Now() - m_slept).GetSeconds();
    }

    std::optional<double> Joules() const override
    {
        return m_energy->GetTotalEnergyConsumption();
    }

  private:
    void Wake()
    {
        m_sleep.Cancel();
        if (m_phy->IsStateSleep())
            m_phy->ResumeFromSleep();
    }

    void SleepAfter(const Time &delay)
    {
        m_sleep.Cancel();
        m_sleep = Simulator::Schedule(delay, &WifiRadio::TryToSleep, this);
    }

    // A busy PHY would put the sleep off by itself, but that could not be cancelled.
    void TryToSleep()
    {
        bool sending = !m_queue->IsEmpty() && Simulator::Now() < m_sendingUntil;
        // A PHY counts as idle while it detects a preamble, but ns-3 aborts if it sleeps then.
        bool idle =
            m_phy->IsStateIdle() && !IsDetectingPreamble(*m_phy->GetPhyEntity(WIFI_MOD_CLASS_OFDM));
        if (idle && !sending)
            m_phy->SetSleepMode();
        else if (!m_phy->IsStateSleep())
            SleepAfter(MicroSeconds(sleepRetryUs));
    }

    // NOLINTBEGIN(performance-unnecessary-value-param): ns-3 fixes these signatures.
    void CountState(Time, Time duration, WifiPhyState state)
    {
        if (state == WifiPhyState::SLEEP)
            m_slept += duration;
    }

    void Drain(Ptr<Socket> socket)
    {
        while (Ptr<Packet> packet = socket->Recv()) {
            Frame frame(packet->GetSize());
            packet->CopyData(frame.data(), packet->GetSize());
            onFrame(frame);
        }
    }
    // NOLINTEND(performance-unnecessary-value-param)

    Ptr<WifiPhy> m_phy;
    Ptr<WifiMacQueue> m_queue;
    Ptr<Socket> m_socket;
    InetSocketAddress m_peer;
    Ptr<DeviceEnergyModel> m_energy;
    bool m_listening = true;
    EventId m_sleep;
    Time m_sendingUntil, m_slept;
};

NetDeviceContainer InstallDevices(const NodeContainer &nodes)
{
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(MicroSeconds(queueLimitUs)));
    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange",
                               DoubleValue(rangeMetres));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager");
    return wifi.Install(phy, mac, nodes);
}

std::vector<std::unique_ptr<Radio>> Install(const NodeContainer &nodes)
{
    NetDeviceContainer devices = InstallDevices(nodes);
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.Install(nodes);
    Ipv4InterfaceContainer interfaces = Ipv4AddressHelper("10.0.0.0", "255.0.0.0").Assign(devices);
    // An ARP request made out of range would mark the server dead for 100 s.
    NeighborCacheHelper().PopulateNeighborCache(interfaces);

    std::vector<std::unique_ptr<Radio>> radios;
    for (uint32_t i = 0; i < devices.GetN(); i++) {
        Ipv4Address peer = i == 0 ? Ipv4Address::GetBroadcast() : interfaces.GetAddress(0);
        radios.push_back(
            std::make_unique<WifiRadio>(DynamicCast<WifiNetDevice>(devices.Get(i)), peer));
    }
    return radios;
}

} // namespace

const Link wifiLink = {mtu,         bitsPerSecond, overheadBytes, holdUs, longestDelayUs,
                       rangeMetres, Install};
