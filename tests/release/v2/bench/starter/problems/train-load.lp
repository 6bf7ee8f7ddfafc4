\ Synthetic. Which lots go on one train of 1,000 tonnes and 20 wagons? The path costs 150.
Maximize
 profit: 310 coal + 240 grain + 205 steel + 150 timber + 120 cement + 95 paper - 150
Subject To
 tonnes: 480 coal + 350 grain + 330 steel + 190 timber + 170 cement + 110 paper <= 1000
 wagons: 7 coal + 6 grain + 5 steel + 6 timber + 3 cement + 4 paper <= 20
Binary
 coal grain steel timber cement paper
End
