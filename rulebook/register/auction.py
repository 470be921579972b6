"""The provisions of OCC's OTC Options Auction Procedures."""

from rulebook.register.provision import provision

AUCTION = (
    provision(
        "Auction Procedures, OTC Options Auction",
        "The decision to hold an auction",
        "recorded",
        "Management may auction a suspended member's OTC positions, as one portfolio or several, or hold no auction. "
        "It may give up on what is unsold by recording the cost of closing it out another way.",
        functions="fund.defaults.conclude",
    ),
    provision(
        "Auction Procedures, Participants",
        "Who must bid",
        "computed, left to people",
        "The participants are the OTC members that are neither suspended nor gone when the auction opens. Whether a "
        "client is an eligible contract participant is for its sponsor and the house to establish.",
        functions="occ.auction.minimum_terms",
        readings="suspended-while-bidding suspended-after-close suspended-client",
    ),
    provision(
        "Auction Procedures, Required Participation Level",
        "Minimum Participation",
        "computed",
        "Minimum Participation = the participant's average daily risk margin in OTC-eligible accounts over the "
        "previous month ÷ that of all participants.",
        functions="occ.auction.minimum_terms",
    ),
    provision(
        "Auction Procedures, Auction Information",
        "What participants are told",
        "computed, recorded",
        "Each participant is told its own Minimum Participation and Minimum Bid Size, the positions and their net "
        "asset value (NAV). NAV = the sum of quantity × multiplier × mark.",
        functions="occ.positions.nav occ.positions.cut",
        readings="amending-an-auction",
    ),
    provision(
        "Auction Procedures, Minimum Bid Size",
        "How much each must bid for",
        "computed, timed",
        "Minimum Bid Size = the smaller of 100% and 1.15 × Minimum Participation. A participant makes up to four "
        "sealed bids in a round. There is no minimum price.",
        functions="occ.auction.minimum_terms occ.auction.check_submission",
        parameters="auction.bid_size_factor auction.most_bids auction.bidding_minutes",
        readings="sponsored-bids submission-replaces bid-on-time",
    ),
    provision(
        "Auction Procedures, Bid Price",
        "The Clearing Price",
        "computed",
        "A bid is a percentage, and a price for the whole portfolio on offer. The winner pays a positive price and is "
        "paid a negative one. Bids fill from the highest price down, and the price that completes 100% is every "
        "winner's price. Proceeds = share sold × price, apportioned by fills. Positions pass in whole contracts, "
        "series by series.",
        functions="occ.auction.clear occ.positions.allocate",
        parameters="auction.far_from_nav_percent",
        readings="tie-at-clearing-price",
    ),
    provision(
        "Auction Procedures, Liquidation Deficiency/Priority Assessment",
        "Who is exposed to a priority charge",
        "computed",
        "A participant that won less than its Minimum Participation is charged ahead of the membership, whatever "
        "caused the deficiency.",
        functions="occ.priority.shares_won occ.priority.settle",
        readings="won-over-all-rounds",
    ),
    provision(
        "Auction Procedures, Calculation of Priority Assessment",
        "The amount at risk, and the order",
        "computed",
        "Assessment Ratio = 1 − share won ÷ Minimum Participation. At Risk = Minimum Bid Size × the NAV without its "
        "sign × Assessment Ratio. Each rank is used up before the next, and members of one rank share by their "
        "amounts at risk.",
        functions="occ.priority.assessment_ratio occ.priority.at_risk occ.priority.rank_of "
        "occ.priority.priority_charges",
        readings="ranking-round priority-order ranking-price terms-at-close",
    ),
    provision(
        "Auction Procedures, Second Auction Option",
        "A better price for at least 80%",
        "computed, recorded",
        "Where management records that an outlying bid set the price, it may pick a strictly better bid price at "
        "which at least 80% sells. Those bids fill whole. The remainder is auctioned again, and percentages and "
        "prices then refer to the remainder.",
        functions="occ.auction.second_auction",
        parameters="auction.second_auction_percent",
        readings="undersubscribed-round",
    ),
    provision(
        "Auction Procedures, Default Management Advisory Committee",
        "The committee's advice",
        "timed, recorded",
        "Each OTC member that is not suspended has a seat, even one with no risk margin last month, whose two "
        "minimums are then zero. The committee is consulted before the decision to "
        "auction, on the portfolios and on hedges. Management accepts or rejects each recommendation before it "
        "decides. A seat that is silent at the deadline blocks nothing. The seats may go on advising until the loss "
        "is booked.",
        functions="occ.committee.advise occ.committee.answer occ.committee.conclude",
        parameters="auction.consultation_minutes",
        readings="consultation-cut-short",
    ),
)
