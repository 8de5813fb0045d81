// One 802.11 cell in ns-3: a server in the middle, and clients that roam out of range and back.
// The library runs on ns-3's clock and sockets. See doc/ns3.md.
#include <mobcache/mobcache.h>

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wifi-module.h>

#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <deque>
#include <string>
#include <vector>

using namespace ns3;

namespace
{

constexpr uint16_t port = 4700;
constexpr uint32_t itemSize = 256;
constexpr double rangeMetres = 200, fieldMetres = 250; // from the server to each edge
constexpr uint64_t queueLimitUs = 20000;               // the MAC drops what has waited longer
constexpr uint64_t linkDelayUs = queueLimitUs + 5000;
constexpr uint64_t timeoutUs = 10000000;

struct Settings {
    uint32_t clients = 10;
    uint32_t items = 500;
    uint32_t cacheItems = 100;
    double duration = 600;
    double queryInterval = 1;
    double updateInterval = 1;
    bool catchup = true;
    bool hideUpdates = false;
};

struct Totals {
    uint64_t answered = 0, hits = 0, timeouts = 0, stale = 0, delayUs = 0, listenUs = 0;
    uint64_t returns = 0; // to within range
};

uint64_t NowUs(void * = nullptr)
{
    return static_cast<uint64_t>(Simulator::Now().GetMicroSeconds());
}

void Require(mobcache_status status)
{
    NS_ABORT_MSG_IF(status != MOBCACHE_OK, mobcache_strerror(status));
}

// The true history. As the oracle it knows only bytes and times, none of the library's stamps.
class Database
{
  public:
    explicit Database(uint32_t items) : m_writtenAt(items, {0})
    {
    }

    void Update(uint64_t id)
    {
        m_writtenAt[id].push_back(NowUs());
    }

    std::string Read(uint64_t id) const
    {
        return Value(id, m_writtenAt[id].size() - 1);
    }

    bool WasCurrentSince(uint64_t id, const std::string &value, uint64_t sinceUs) const
    {
        size_t version = m_writtenAt[id].size() - 1;
        while (value != Value(id, version)) {
            if (version == 0 || m_writtenAt[id][version] < sinceUs)
                return false;
            version--;
        }
        return true;
    }

  private:
    static std::string Value(uint64_t id, size_t version)
    {
        std::string value = std::to_string(id) + " version " + std::to_string(version);
        value.resize(itemSize, '.');
        return value;
    }

    std::vector<std::vector<uint64_t>> m_writtenAt; // by id, then version
};

// All the glue between a handle and ns-3: a socket, and a timer for the next poll.
class Endpoint
{
  public:
    Endpoint(const Ptr<Node> &node, Ipv4Address peer)
        : m_socket(Socket::CreateSocket(node, UdpSocketFactory::GetTypeId())), m_peer(peer, port)
    {
        m_socket->SetAllowBroadcast(true);
        m_socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
        m_socket->SetRecvCallback(MakeCallback(&Endpoint::Drain, this));
        PollAt(0);
    }

    Endpoint(const Endpoint &) = delete;
    virtual ~Endpoint() = default;

  protected:
    virtual void Receive(const std::vector<uint8_t> &frame) = 0;
    virtual void Poll() = 0;

    void PollAt(uint64_t atUs)
    {
        m_timer.Cancel();
        if (atUs != MOBCACHE_NEVER)
            m_timer = Simulator::Schedule(MicroSeconds(std::max(atUs, NowUs()) - NowUs()),
                                          &Endpoint::Poll, this);
    }

    template <class Self>
    static mobcache_status Send(void *user, const uint8_t *frame, size_t size, size_t)
    {
        Endpoint *self = static_cast<Self *>(user);
        int sent = self->m_socket->SendTo(frame, static_cast<uint32_t>(size), 0, self->m_peer);
        return sent < 0 ? MOBCACHE_IO : MOBCACHE_OK;
    }

  private:
    void Drain(Ptr<Socket> socket)
    {
        while (Ptr<Packet> packet = socket->Recv()) {
            std::vector<uint8_t> frame(packet->GetSize());
            packet->CopyData(frame.data(), packet->GetSize());
            Receive(frame);
        }
        Poll();
    }

    Ptr<Socket> m_socket;
    InetSocketAddress m_peer;
    EventId m_timer;
};

class Server final : public Endpoint
{
  public:
    Server(const Ptr<Node> &node, const Settings &settings, Database &database)
        : Endpoint(node, Ipv4Address::GetBroadcast()), m_settings(settings), m_database(database)
    {
        mobcache_server_config config{};
        config.struct_size = sizeof config;
        config.epoch = 1;
        config.bits_per_second = 2000000; // of the channel's 6: the rest is headers and the uplink
        config.interval_us = 2000000;
        config.reports = 4;
        config.window = 5;
        config.clock = NowUs;
        config.send = Send<Server>;
        config.read = Read;
        config.user = this;
        Require(mobcache_server_new(&config, &m_server));
        m_pause->SetStream(0);
        m_pick->SetStream(1);
        ScheduleUpdate();
    }

    ~Server() override
    {
        mobcache_server_free(m_server);
    }

  private:
    static mobcache_status Read(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                mobcache_item *item)
    {
        const auto *self = static_cast<Server *>(user);
        if (id >= self->m_settings.items)
            return MOBCACHE_NOT_FOUND;
        item->size = itemSize;
        if (itemSize <= capacity)
            std::memcpy(buffer, self->m_database.Read(id).data(), itemSize);
        return MOBCACHE_OK;
    }

    void Receive(const std::vector<uint8_t> &frame) override
    {
        Require(mobcache_server_receive(m_server, frame.data(), frame.size()));
    }

    void Poll() override
    {
        uint64_t atUs;
        Require(mobcache_server_poll(m_server, &atUs));
        PollAt(atUs);
    }

    void ScheduleUpdate()
    {
        Simulator::Schedule(Seconds(m_pause->GetValue(m_settings.updateInterval, 0)),
                            &Server::Update, this);
    }

    void Update()
    {
        uint64_t id = m_pick->GetInteger(0, m_settings.items - 1);
        m_database.Update(id);
        if (!m_settings.hideUpdates)
            Require(mobcache_server_update(m_server, &id, 1, 0));
        Poll();
        ScheduleUpdate();
    }

    const Settings &m_settings;
    Database &m_database;
    mobcache_server *m_server = nullptr;
    Ptr<ExponentialRandomVariable> m_pause = CreateObject<ExponentialRandomVariable>();
    Ptr<UniformRandomVariable> m_pick = CreateObject<UniformRandomVariable>();
};

// Asks for one item at a time, with a pause after each answer.
class Client final : public Endpoint
{
  public:
    Client(const Ptr<Node> &node, Ipv4Address server, const Settings &settings,
           const Database &database, Totals &totals)
        : Endpoint(node, server), m_settings(settings), m_database(database), m_totals(totals),
          m_mobility(node->GetObject<MobilityModel>())
    {
        mobcache_client_config config{};
        config.struct_size = sizeof config;
        config.cache_items = settings.cacheItems;
        config.max_item_size = itemSize;
        config.seed = node->GetId();
        config.clock = NowUs;
        config.send = Send<Client>;
        config.answer = [](void *user, const mobcache_answer *answer) {
            static_cast<Client *>(user)->Judge(*answer);
        };
        config.user = this;
        Require(mobcache_client_new(&config, &m_client));
        if (settings.catchup) {
            size_t size;
            Require(mobcache_catchup_size(m_client, nullptr, &size, nullptr));
            m_catchup.resize(size);
            Require(mobcache_catchup_attach(m_client, m_catchup.data(), size, nullptr));
        }
        m_pick->SetAttribute("N", IntegerValue(settings.items));
        m_pick->SetAttribute("Alpha", DoubleValue(1));
        m_pause->SetStream(2 * node->GetId());
        m_pick->SetStream(2 * node->GetId() + 1);
        ScheduleQuery();
    }

    ~Client() override
    {
        mobcache_client_free(m_client);
    }

    // Counts the listening since the last poll.
    void Finish()
    {
        Poll();
    }

  private:
    // A dozing receiver hears nothing.
    void Receive(const std::vector<uint8_t> &frame) override
    {
        if (NowUs() >= m_listenAtUs)
            Require(mobcache_client_receive(m_client, frame.data(), frame.size(), nullptr));
    }

    void Poll() override
    {
        m_totals.listenUs += NowUs() - std::min(NowUs(), m_listenAtUs);
        mobcache_wake wake{};
        wake.struct_size = sizeof wake;
        Require(mobcache_client_poll(m_client, &wake));
        m_listenAtUs = std::max(wake.listen_at_us, NowUs());
        PollAt(wake.poll_at_us);

        bool inRange = m_mobility->GetPosition().GetLength() <= rangeMetres;
        m_totals.returns += inRange && !m_inRange;
        m_inRange = inRange;
    }

    void ScheduleQuery()
    {
        Simulator::Schedule(Seconds(m_pause->GetValue(m_settings.queryInterval, 0)), &Client::Query,
                            this);
    }

    void Query()
    {
        uint64_t id = m_pick->GetInteger() - 1;
        mobcache_query_options options{sizeof options, 0, timeoutUs};
        Require(mobcache_client_query(m_client, /* tag */ NowUs(), &id, 1, &options));
        Poll();
    }

    void Judge(const mobcache_answer &answer)
    {
        ScheduleQuery();
        if (answer.status == MOBCACHE_TIMED_OUT) {
            m_totals.timeouts++;
            return;
        }
        Require(answer.status);
        uint64_t askedUs = answer.tag;
        std::string value(answer.value, answer.value + answer.size);
        m_totals.stale +=
            !m_database.WasCurrentSince(answer.id, value, askedUs - std::min(askedUs, linkDelayUs));
        m_totals.answered++;
        m_totals.hits += !(answer.flags & MOBCACHE_ANSWER_MISS);
        m_totals.delayUs += NowUs() - askedUs;
    }

    const Settings &m_settings;
    const Database &m_database;
    Totals &m_totals;
    Ptr<MobilityModel> m_mobility;
    mobcache_client *m_client = nullptr;
    std::vector<uint8_t> m_catchup;
    uint64_t m_listenAtUs = 0;
    bool m_inRange = true;
    Ptr<ExponentialRandomVariable> m_pause = CreateObject<ExponentialRandomVariable>();
    Ptr<ZipfRandomVariable> m_pick = CreateObject<ZipfRandomVariable>();
};

// Returns the address of the first node.
Ipv4Address InstallWifi(const NodeContainer &nodes)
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
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);

    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.Install(nodes);
    Ipv4InterfaceContainer interfaces = Ipv4AddressHelper("10.0.0.0", "255.0.0.0").Assign(devices);
    // An ARP request made out of range would mark the server dead for 100 s.
    NeighborCacheHelper().PopulateNeighborCache(interfaces);
    return interfaces.GetAddress(0);
}

// Everyone starts at the origin, and the server stays there.
void InstallMobility(const NodeContainer &server, const NodeContainer &clients)
{
    MobilityHelper mobility;
    mobility.Install(server);
    mobility.SetMobilityModel(
        "ns3::RandomDirection2dMobilityModel", "Bounds",
        RectangleValue(Rectangle(-fieldMetres, fieldMetres, -fieldMetres, fieldMetres)), "Speed",
        StringValue("ns3::UniformRandomVariable[Min=5|Max=15]"));
    mobility.Install(clients);
}

double Ratio(uint64_t part, uint64_t whole)
{
    return whole ? static_cast<double>(part) / static_cast<double>(whole) : 0;
}

Totals Simulate(const Settings &settings)
{
    NodeContainer serverNode(1), clientNodes(settings.clients);
    InstallMobility(serverNode, clientNodes);
    Ipv4Address address = InstallWifi(NodeContainer(serverNode, clientNodes));

    Totals totals;
    Database database(settings.items);
    Server server(serverNode.Get(0), settings, database);
    std::deque<Client> clients;
    for (uint32_t i = 0; i < settings.clients; i++)
        clients.emplace_back(clientNodes.Get(i), address, settings, database, totals);

    Simulator::Stop(Seconds(settings.duration));
    Simulator::Run();
    for (Client &client : clients)
        client.Finish();
    return totals;
}

} // namespace

int main(int argc, char **argv)
{
    Settings settings;
    CommandLine line;
    line.AddValue("clients", "How many roam", settings.clients);
    line.AddValue("items", "In the database", settings.items);
    line.AddValue("cacheItems", "In each cache", settings.cacheItems);
    line.AddValue("duration", "Simulated seconds", settings.duration);
    line.AddValue("queryInterval", "Mean seconds from an answer to the next query",
                  settings.queryInterval);
    line.AddValue("updateInterval", "Mean seconds between updates", settings.updateInterval);
    line.AddValue("catchup", "Catch up after a gap, or else drop the cache", settings.catchup);
    line.AddValue("hideUpdates", "Keep updates from the server, to see the oracle object",
                  settings.hideUpdates);
    line.Parse(argc, argv);
    if (!(settings.clients && settings.items && settings.cacheItems && settings.duration > 0 &&
          settings.queryInterval > 0 && settings.updateInterval > 0)) {
        std::fputs("ns3-cell: every count and time must be above zero\n", stderr);
        return 2;
    }

    Totals totals = Simulate(settings);
    std::printf("answered         %" PRIu64 "\n", totals.answered);
    std::printf("timeouts         %" PRIu64 "\n", totals.timeouts);
    std::printf("returns_to_range %" PRIu64 "\n", totals.returns);
    std::printf("hit_ratio        %.3f\n", Ratio(totals.hits, totals.answered));
    std::printf("mean_delay_s     %.3f\n", Ratio(totals.delayUs, totals.answered) / 1e6);
    std::printf("listen_share     %.3f\n", Ratio(totals.listenUs, NowUs() * settings.clients));
    std::printf("stale_answers    %" PRIu64 "\n", totals.stale);
    Simulator::Destroy();
    return totals.stale != 0;
}
