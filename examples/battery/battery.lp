\ A battery's day. sold_0 to sold_23 have placeholders for the hourly prices.
Maximize
 profit: sold_0 + sold_1 + sold_2 + sold_3 + sold_4 + sold_5 + sold_6 + sold_7 + sold_8 + sold_9 + sold_10 + sold_11 + sold_12 + sold_13 + sold_14 + sold_15 + sold_16 + sold_17 + sold_18 + sold_19 + sold_20 + sold_21 + sold_22 + sold_23
Subject To
 trade_0: sold_0 - out_0 + in_0 = 0
 balance_0: level_0 - 0.9 in_0 + out_0 = 0
 trade_1: sold_1 - out_1 + in_1 = 0
 balance_1: level_1 - level_0 - 0.9 in_1 + out_1 = 0
 trade_2: sold_2 - out_2 + in_2 = 0
 balance_2: level_2 - level_1 - 0.9 in_2 + out_2 = 0
 trade_3: sold_3 - out_3 + in_3 = 0
 balance_3: level_3 - level_2 - 0.9 in_3 + out_3 = 0
 trade_4: sold_4 - out_4 + in_4 = 0
 balance_4: level_4 - level_3 - 0.9 in_4 + out_4 = 0
 trade_5: sold_5 - out_5 + in_5 = 0
 balance_5: level_5 - level_4 - 0.9 in_5 + out_5 = 0
 trade_6: sold_6 - out_6 + in_6 = 0
 balance_6: level_6 - level_5 - 0.9 in_6 + out_6 = 0
 trade_7: sold_7 - out_7 + in_7 = 0
 balance_7: level_7 - level_6 - 0.9 in_7 + out_7 = 0
 trade_8: sold_8 - out_8 + in_8 = 0
 balance_8: level_8 - level_7 - 0.9 in_8 + out_8 = 0
 trade_9: sold_9 - out_9 + in_9 = 0
 balance_9: level_9 - level_8 - 0.9 in_9 + out_9 = 0
 trade_10: sold_10 - out_10 + in_10 = 0
 balance_10: level_10 - level_9 - 0.9 in_10 + out_10 = 0
 trade_11: sold_11 - out_11 + in_11 = 0
 balance_11: level_11 - level_10 - 0.9 in_11 + out_11 = 0
 trade_12: sold_12 - out_12 + in_12 = 0
 balance_12: level_12 - level_11 - 0.9 in_12 + out_12 = 0
 trade_13: sold_13 - out_13 + in_13 = 0
 balance_13: level_13 - level_12 - 0.9 in_13 + out_13 = 0
 trade_14: sold_14 - out_14 + in_14 = 0
 balance_14: level_14 - level_13 - 0.9 in_14 + out_14 = 0
 trade_15: sold_15 - out_15 + in_15 = 0
 balance_15: level_15 - level_14 - 0.9 in_15 + out_15 = 0
 trade_16: sold_16 - out_16 + in_16 = 0
 balance_16: level_16 - level_15 - 0.9 in_16 + out_16 = 0
 trade_17: sold_17 - out_17 + in_17 = 0
 balance_17: level_17 - level_16 - 0.9 in_17 + out_17 = 0
 trade_18: sold_18 - out_18 + in_18 = 0
 balance_18: level_18 - level_17 - 0.9 in_18 + out_18 = 0
 trade_19: sold_19 - out_19 + in_19 = 0
 balance_19: level_19 - level_18 - 0.9 in_19 + out_19 = 0
 trade_20: sold_20 - out_20 + in_20 = 0
 balance_20: level_20 - level_19 - 0.9 in_20 + out_20 = 0
 trade_21: sold_21 - out_21 + in_21 = 0
 balance_21: level_21 - level_20 - 0.9 in_21 + out_21 = 0
 trade_22: sold_22 - out_22 + in_22 = 0
 balance_22: level_22 - level_21 - 0.9 in_22 + out_22 = 0
 trade_23: sold_23 - out_23 + in_23 = 0
 balance_23: level_23 - level_22 - 0.9 in_23 + out_23 = 0
Bounds
 -1 <= sold_0 <= 1
 in_0 <= 1
 out_0 <= 1
 level_0 <= 4
 -1 <= sold_1 <= 1
 in_1 <= 1
 out_1 <= 1
 level_1 <= 4
 -1 <= sold_2 <= 1
 in_2 <= 1
 out_2 <= 1
 level_2 <= 4
 -1 <= sold_3 <= 1
 in_3 <= 1
 out_3 <= 1
 level_3 <= 4
 -1 <= sold_4 <= 1
 in_4 <= 1
 out_4 <= 1
 level_4 <= 4
 -1 <= sold_5 <= 1
 in_5 <= 1
 out_5 <= 1
 level_5 <= 4
 -1 <= sold_6 <= 1
 in_6 <= 1
 out_6 <= 1
 level_6 <= 4
 -1 <= sold_7 <= 1
 in_7 <= 1
 out_7 <= 1
 level_7 <= 4
 -1 <= sold_8 <= 1
 in_8 <= 1
 out_8 <= 1
 level_8 <= 4
 -1 <= sold_9 <= 1
 in_9 <= 1
 out_9 <= 1
 level_9 <= 4
 -1 <= sold_10 <= 1
 in_10 <= 1
 out_10 <= 1
 level_10 <= 4
 -1 <= sold_11 <= 1
 in_11 <= 1
 out_11 <= 1
 level_11 <= 4
 -1 <= sold_12 <= 1
 in_12 <= 1
 out_12 <= 1
 level_12 <= 4
 -1 <= sold_13 <= 1
 in_13 <= 1
 out_13 <= 1
 level_13 <= 4
 -1 <= sold_14 <= 1
 in_14 <= 1
 out_14 <= 1
 level_14 <= 4
 -1 <= sold_15 <= 1
 in_15 <= 1
 out_15 <= 1
 level_15 <= 4
 -1 <= sold_16 <= 1
 in_16 <= 1
 out_16 <= 1
 level_16 <= 4
 -1 <= sold_17 <= 1
 in_17 <= 1
 out_17 <= 1
 level_17 <= 4
 -1 <= sold_18 <= 1
 in_18 <= 1
 out_18 <= 1
 level_18 <= 4
 -1 <= sold_19 <= 1
 in_19 <= 1
 out_19 <= 1
 level_19 <= 4
 -1 <= sold_20 <= 1
 in_20 <= 1
 out_20 <= 1
 level_20 <= 4
 -1 <= sold_21 <= 1
 in_21 <= 1
 out_21 <= 1
 level_21 <= 4
 -1 <= sold_22 <= 1
 in_22 <= 1
 out_22 <= 1
 level_22 <= 4
 -1 <= sold_23 <= 1
 in_23 <= 1
 out_23 <= 1
 level_23 <= 4
End
